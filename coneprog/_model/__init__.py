"""What users state and get back: problems, cones, options and results. It solves nothing."""
