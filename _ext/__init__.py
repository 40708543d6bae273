"""The compiled core. Private: nothing here is part of the public interface."""
