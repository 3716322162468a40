"""The solvers that know only what trips cost."""
