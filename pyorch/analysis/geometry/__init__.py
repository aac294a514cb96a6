"""Neighbours, contacts and smooth fields of one frame."""
