# A library for `include`. Its figures, and those of skid.csv, are made up.
let motor_rate = 0.2/year
let drive(rate, n) = parallel(copies(exponential(rate + motor_rate), n))
