// Package bnb solves mixed-integer linear programs by LP-based branch-and-bound.
//
// A [Model] is an [lp.Model] with hooks, one narrow interface to a role. [Solve] treats each node so:
//
//  1. Bounds are tightened from the rows and by each [Propagator].
//  2. Each [Bounder] and each [Heuristic] is called. No LP has been solved at the node yet.
//  3. The LP is solved. An integral point goes to the [LazyConstraints], a fractional one to each
//     [Separator]. This repeats while they return violated rows.
//  4. Each [Heuristic] is called again, now with the LP's point.
//  5. The node is split by a [Brancher], or else on a [Choice], or else on one variable.
//
// The node is closed as soon as its bound shows that it holds nothing better than the best solution.
// Presolve and the LP wait until step 3 is first reached, so a model that its hooks settle at the root
// pays for neither.
//
// Every solution, whoever found it, is checked against the model's own bounds, rows, integrality,
// choices and lazy constraints. A node whose LP fails is retried or keeps its parent's bound.
package bnb
