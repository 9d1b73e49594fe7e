"""From a person to a model: thresholds, trial protocols, training and evaluation."""
