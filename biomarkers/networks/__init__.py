"""The papers' neural networks. Nothing outside this package imports torch.

recipe, inputs, cycles   from a recording to a network's input; these need no torch
design, cnn, gcn, ggn    the networks
training, search         the one training loop, and the hyperparameter search around it
splits, study            folds by person, with simpler models on the same folds
subgraphx, explanations  what a trained network relies on
stored                   weights on disk, and their use on new recordings
"""
