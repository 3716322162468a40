"""Compiling kernels, running them on threads, and reporting progress."""
