"""Whether a model is fit to play personas, judged from paired scenes. docs/probe.md lists the checks."""
