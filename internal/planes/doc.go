// Package planes solves the linear program of a cutting-plane method. The search
// under constraints uses it to choose its multipliers, and is handed it by its
// caller, so that the search itself does not depend on package lp.
package planes
