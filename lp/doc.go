// Package lp builds and solves linear programs, and reads and writes them as MPS files.
//
// A [Model] states the problem:
//
//	minimise or maximise   Σⱼ objectiveⱼ·xⱼ + constant
//	subject to             lowerᵢ ≤ Σⱼ aᵢⱼ·xⱼ ≤ upperᵢ   for each row i
//	                       lowerⱼ ≤ xⱼ ≤ upperⱼ          for each variable j
//
// [Solve] solves it once. A [Solver] keeps it, so that it can be solved again from the last basis after
// bounds change and rows come and go, as branch-and-bound and cutting planes need. The [Sparse] back end is
// a dual simplex made for that use; [Gonum] is a dense reference for cross-checks.
//
// Infeasible, unbounded and stopped early are values of [Status]. Errors are for bad input and for a solve
// that cannot vouch for its answer. The sparse solver confirms each status against the unperturbed matrix,
// costs and bounds before it reports it, and [Model.Check] lets a caller confirm an optimum independently.
package lp
