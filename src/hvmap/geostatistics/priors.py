"""Every prior and threshold of the model of a basin, each with its reason. docs/method.md states the model.

Sizes are in ln depth, where an error is about 1.4 times as large as in ln f0.
"""

# 1. The scale of depth.
# Published laws h = A f0^B have exponents near this one. It serves until stations with a thickness revise it,
TYPICAL_EXPONENT = -1.4
# and counts like stations whose squared deviations in ln f0 sum to this: two that differ by half.
EXPONENT_PRIOR_SQUARES = 0.1
# Published exponents differ from that by about this share, and no ground has one outside these limits.
EXPONENT_SHARE = 0.15
EXPONENTS = (-3.0, -0.7)
# Weathered rock resonates where the sediment ends. Its depth, as a share of the median depth.
COVER_SHARE = 0.05
# It bends a law at depths near its own, so it is thinner under a law that the user chose.
COVER_SHARE_UNDER_LAW = 0.02

# 2. The candidates.
# Rock hills beside a deep plain vary in ln depth; a trough, or sediment under hills, in depth itself.
POWERS = (0.0, 1.0)
# Matérn orders: ground with terraces and faults is rough, and a bowl is smooth.
SMOOTHNESS = (0.5, 1.5)
# Vs varies by about a tenth across one basin, which parts the depth that f0 shows from the true one.
VS_VARIATION = 0.15
# The standard deviation of ln sill: nearly free, but firmer for Vs and for an error that was stated.
SILL_STD_LN, KNOWN_SILL_STD_LN = 3.0, 1.0
# The longest ranges, in widths of the survey. The ground may have a trend, but Vs and a map err locally.
LONGEST_RANGE, LONGEST_LOCAL_RANGE, LONGEST_ERROR_RANGE = 5.0, 0.5, 0.1
# The gain in log likelihood that a covariate must bring. By chance, about 1 in 100 does.
COVARIATE_GAIN = 3.0

# 3. Stacking.
# Dirichlet prior: each choice starts with this many values in its favour.
PRIOR_VALUES_PER_CHOICE = 0.5
# This much is taken off every weight, so that a candidate that hardly counts need not be mapped.
NEGLIGIBLE_WEIGHT = 0.1
# A candidate with less weight is not fitted again. The prior keeps this from small surveys.
HOPELESS_WEIGHT = 0.01
# Real residuals have heavy tails; 4 degrees of freedom is the usual robust choice.
DEGREES_OF_FREEDOM = 4

# 4. Outliers.
# The prior probability that a value is an outlier, and that a pick marked doubtful is.
OUTLIER_PRIOR, DOUBTFUL_PRIOR = 0.05, 0.3
# A wrong peak, such as the second one, is off by about 1 in ln f0.
OUTLIER_STD = 1.4
# The fit is made this often, each time with the outliers that the last one showed. Bounds settle more slowly.
ROUNDS, ROUNDS_WITH_BOUNDS = 2, 5

# 5. Local variance.
# From a few neighbours to a district. The whole survey is a further choice.
NEIGHBOURHOODS = (4, 12, 32)
# In numbers of values: how firmly a neighbourhood holds to the survey's variance, and that to the model's.
LOCAL_PRIOR_VALUES, SURVEY_PRIOR_VALUES = 1.0, 6.0
# Sill, range, nugget and weights are fitted with the left-out value in, which flatters its residual.
FITTED_PARAMETERS = 4

# 6. The errors of a thickness, as shares of it, where none is stated.
DRILLED_SHARE = 0.01
# What a map misses of the real bedrock. Only drilling removes this.
MAP_SHARE = 0.05
# All of a raster's error, that part included.
RASTER_SHARE = 0.1
# Contours are commonly held true to half their interval; that is taken as two standard deviations.
CONTOUR_INTERVALS = 0.25
# Of the median thickness: a line along the edge of the sediments is drawn only roughly.
EDGE_SHARE = 0.02
# With no law to give it, rock resonates at least this high: above the band that matters to buildings.
ROCK_HZ = 20.0
