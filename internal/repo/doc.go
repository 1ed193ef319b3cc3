// Package repo holds the tests of the repository as a whole: that the recorded
// API still stands, that imports follow the layout, and that the manual's code
// and links are real.
package repo
