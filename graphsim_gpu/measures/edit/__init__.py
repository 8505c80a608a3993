"""Graph edit distance with unit costs: bounds, exact search, and GBDA's estimate.

Li, Jian, Lian and Chen, "An Efficient Probabilistic Approach for Graph Similarity Search",
IEEE International Conference on Data Engineering, 2018.
"""
