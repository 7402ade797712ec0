"""The likelihoods of cases by day. The cases of day t have the mean m_t sum_s rate_s interval[t - s]."""

from gwbayes.models.observation.daily import exact, linked, reported, streamed

__all__ = ["exact", "linked", "reported", "streamed"]
