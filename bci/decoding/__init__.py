"""From samples to a decision: windows, filters, features, classifiers, fusion."""
