"""The optics that a source states, one module for each format.

The fit corrects D by them, so a wrong value is worse than none: whatever is in doubt is left unknown. A format's
refractive index is that of the objective's immersion and not the sample's, so none is read.
"""
