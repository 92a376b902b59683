package keyfile

import "encoding/asn1"

// kdfBudget is the key derivation work that one input may ask for, in
// iterations. It is a few seconds' worth, and twice what a PKCS#12 file needs
// at 600,000 iterations for each of its three derivations.
const kdfBudget = 4_000_000

// afford charges the derivations that der asks for to the budget, and reports
// whether it covers them. The file sets its own iteration counts, so one
// damaged byte could otherwise keep the libraries busy for days.
//
// Every scheme in use puts its counts right after its salt, so afford looks
// for that pattern at any depth and needs to know none of them.
func (d *decoder) afford(der []byte) bool {
	const integer, octets = asn1.TagInteger, asn1.TagOctetString
	values := elements(der)
	for i, v := range values {
		switch rest := values[i:]; {
		case startsWith(rest, octets, integer, integer, integer): // scrypt's N, r and p
			d.budget -= min(count(rest[1])*count(rest[2]), kdfBudget+1) * count(rest[3])
		case startsWith(rest, octets, integer, integer): // iterations and key length
			d.budget -= count(rest[1]) * (1 + count(rest[2])/64)
		case startsWith(rest, octets, integer):
			d.budget -= count(rest[1])
		}
		if d.budget < 0 || holdsDER(v) && !d.afford(v.Bytes) {
			return false
		}
	}
	return true
}

// holdsDER reports whether there are values within v. PKCS#12 wraps each of its
// parts, one whole SEQUENCE, in an OCTET STRING. Any other is a salt or
// ciphertext, whose random bytes now and then begin like a salt and a count.
func holdsDER(v asn1.RawValue) bool {
	if v.IsCompound {
		return true
	}
	var part asn1.RawValue
	rest, err := asn1.Unmarshal(v.Bytes, &part)
	return v.Tag == asn1.TagOctetString && err == nil && len(rest) == 0 && part.Tag == asn1.TagSequence
}

// count returns the INTEGER v, kept between 1 and just over the budget.
func count(v asn1.RawValue) int64 {
	var n int64
	if _, err := asn1.Unmarshal(v.FullBytes, &n); err != nil {
		return kdfBudget + 1
	}
	return min(max(n, 1), kdfBudget+1)
}
