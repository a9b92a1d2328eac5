"""`exact` by Markov chains, for models whose times are exponential or Erlang."""
