"""What a campaign would give, before anything is flown.

A `Flight` becomes the problem that perfect sensors would record, and the model that scores real
runs gives its sigmas and its verdict. Each remedy is another flight, forecast in the same way.
"""
