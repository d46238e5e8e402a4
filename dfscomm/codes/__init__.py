"""Codes: an encoder and a decoder built from gates."""
