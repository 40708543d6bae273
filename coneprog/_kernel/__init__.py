"""The kernel method's Python side: its functions, their eligibility, and exact start points."""
