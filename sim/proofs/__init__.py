"""Formal proofs, run by SymbiYosys with Yices. docs/verification.md says what each one shows."""

__all__: list[str] = []
