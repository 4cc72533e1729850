package suggest

import "testing"

func TestClosest(t *testing.T) {
	known := []string{"gg", "gg_sigma", "shear", "shear_sigma", "cov"}
	for word, want := range map[string]string{
		"gg_simga": "gg_sigma", "GGSigmas": "gg_sigma", "sheer": "shear", "shaer": "shear", "cvo": "cov",
		"shoes": "", "weights": "", "": "",
	} {
		if got := Closest(word, known); got != want {
			t.Errorf("Closest(%q) = %q, want %q", word, got, want)
		}
	}
}
