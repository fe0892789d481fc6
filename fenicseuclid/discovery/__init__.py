"""From weighted equations to Prony series: named parameters, Lasso, k-means, refinement, uncertainty, prediction."""
