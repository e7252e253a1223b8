"""What a cluster is: sufficient statistics, predictive and evidence, for every engine."""
