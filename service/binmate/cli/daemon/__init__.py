"""The wiring that runs lines against a broker and a store."""
