"""Each named recipe in a phrase. It stands apart so that `--help` need not load the models."""

SUMMARIES = {
    "csp-lda": "common spatial patterns and linear discriminant analysis",
    "cssd-vote": "common spatial subspace decomposition and a vote of three Gaussian classifiers",
    "psd-mahalanobis": "spectra of C3 and C4 against rest, and the Mahalanobis distance",
    "erd-qda": "event-related desynchronisation at C3 and C4, and quadratic discriminant analysis",
    "itakura-lda": "the Itakura distance of AR models from rest, and linear discriminant analysis",
    "fbcsp-lda": "common spatial patterns in bands of 4 Hz, and linear discriminant analysis",
    "mdm": "the minimum Riemannian distance to each class's mean covariance",
    "tangent-lr": "covariances in the tangent space, and logistic regression",
    "aligned-tangent-lr": "tangent-lr after whitening by each subject's rest",
    "ensemble": "tangent-space classifiers of three bands, with a prior from the other subjects",
    "adaptive": "a tangent space that re-centres itself on the signal, and ridge regression",
}
