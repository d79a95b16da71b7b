"""Reading a design that a user gives, and fitting it to a case."""
