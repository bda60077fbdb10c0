"""Other packages' estimators, called in one way."""

import warnings


def feols(formula, table, cluster=None, estimator="feols", **options):
    import pyfixest

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        vcov = {"CRV1": cluster} if cluster else "hetero"
        return getattr(pyfixest, estimator)(formula, table.to_pandas(), vcov=vcov, fixef_tol=1e-12, **options)
