"""`cosim assess`: every known hazard and recall on one system, as a table of risks.

It may import the features and the layers below them. It runs on the machinery of `campaign`.
"""
