// Package rate turns limits on rates, such as recall or the difference between
// two groups, into linear rows over a tree's predictions, and measures the same
// rates on given predictions.
//
// Rates count rows, so every row here has whole coefficients and limits. It is
// then met or missed by at least 1, and no tolerance decides whether a tree is
// feasible.
package rate
