"""The rules of presolve. Each edits a Draft and notes on its tape how to undo the edit."""
