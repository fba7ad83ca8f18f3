"""The blockmodel as one density, on arrays and positions alone. `density.py` is the way in.

It gives values and gradients, predicts and draws. It knows nothing of how it is fitted.
"""
