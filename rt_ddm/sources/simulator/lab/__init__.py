"""Random labs: a seed draws a microscope, a camera and a sample, whose images follow from diffraction.

Unlike in the named scenarios, lengths are in um and times in s, except where a name or a comment says px.
"""
