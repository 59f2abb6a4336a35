"""Qualitative coding: codebooks, codes on passages, memos, and how far coders agree."""
