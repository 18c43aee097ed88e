// Package normal holds the quantile on which every confidence interval rests.
package normal

// Z95 is the number of standard deviations in a 95% interval.
const Z95 = 1.959964
