// Package cuts finds general cutting planes for a mixed-integer program.
//
// Every cut is made in three steps. Rows are added up into one equation, with their activities as extra
// variables. Each variable is measured from one of its bounds, which gives a knapsack with a continuous
// part. That is rounded, or covered and lifted, and the result is written in the model's variables again.
// The multipliers come from single rows, from paths through continuous variables, or from the simplex
// tableau (Gomory cuts). Any multipliers give a valid cut, so an error in the LP cannot make a wrong one.
package cuts
