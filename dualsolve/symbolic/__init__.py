"""A Model to a Problem: shapes of terms, their derivatives, and sparsity."""
