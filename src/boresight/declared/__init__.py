"""What sensors read and what can be wrong with them, each declared once with its derivative.

The formulas are plain arithmetic, so the same lines run compiled in the kernel and on numpy
arrays. Only `channels` imports anything heavy; listings and help texts use `blocks` freely.
"""
