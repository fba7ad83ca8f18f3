"""The paper's studies, each with its solver beside the default."""

SOLVERS = {"default": "collapsed", "paper's": "laplace"}
