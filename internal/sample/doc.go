// Package sample turns the names that a user gives, of columns, classes and values,
// into the rows, labels, rewards, groups and features of a table.
package sample
