"""The papers' integer programs. docs/formulation.md lists the constraints and the corrections."""
