// Package twopoint holds a survey's two-point measurements, in the data model
// of SACC: named tracers, one flat list of points, and their covariance.
//
// Any pair of tracers may be missing, and each point has its own window.
// [Data.Select] is the one way to leave points out, and keeps the covariance in
// step. Get a [Data] from dataio.ReadTwoPoint or from a survey.Sky, and give it
// to nz.Calibrate.
package twopoint
