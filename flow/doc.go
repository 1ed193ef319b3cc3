// Package flow learns optimal classification trees with formulation (1) of
// "Learning Optimal Classification Trees: Strong Max-Flow Formulations" by
// Aghaei, Gómez and Vayanos.
//
// The tree is a network with a source above the root and a sink below every
// node. The tests b and the classes w set the capacities of its arcs, and each
// row earns its reward by sending a unit of flow z from source to sink. There
// are no big-M rows, and z is continuous.
//
// [Solve] runs the formulation on package bnb. [Build] returns it as a model to
// add variables and rows to, and [WriteMPS] exports it for other solvers.
// [AddTree] goes the other way: it puts a fitted tree into a model as constraints.
//
// The model has about rows·2^(depth+2) LP rows, so it suits small problems.
// Package benders solves the same problems with a far smaller LP.
package flow
