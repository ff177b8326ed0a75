//! Reads when a certificate expires, and nothing else of it.

use der::asn1::{AnyRef, GeneralizedTime, UtcTime};
use der::{Decode, SliceReader, Tag, Tagged};
use fleetward_wire::Timestamp;

pub(super) fn not_after(certificate: &[u8]) -> Option<Timestamp> {
    let certificate = fields(certificate).next()?;
    let signed_part = fields(certificate.value()).next()?;
    // After the optional version come the serial number, the algorithm and the issuer.
    let validity = fields(signed_part.value()).skip_while(|field| field.tag() != Tag::Integer).nth(3)?;
    let time = fields(validity.value()).nth(1)?;
    let since_epoch = match time.tag() {
        Tag::UtcTime => time.decode_as::<UtcTime>().ok()?.to_unix_duration(),
        _ => time.decode_as::<GeneralizedTime>().ok()?.to_unix_duration(),
    };
    Some(Timestamp::from_millis(0) + since_epoch)
}

fn fields(bytes: &[u8]) -> impl Iterator<Item = AnyRef<'_>> {
    let mut reader = SliceReader::new(bytes).ok();
    std::iter::from_fn(move || AnyRef::decode(reader.as_mut()?).ok())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn certificate_until(year: i32) -> Vec<u8> {
        let mut parameters = rcgen::CertificateParams::default();
        parameters.not_after = rcgen::date_time_ymd(year, 3, 4);
        parameters.self_signed(&rcgen::KeyPair::generate().unwrap()).unwrap().der().to_vec()
    }

    #[test]
    fn both_forms_of_time_are_read() {
        for year in [2049, 2050, 9999] {
            let expiry = not_after(&certificate_until(year)).unwrap();
            assert_eq!(expiry.to_whole_seconds(), format!("{year}-03-04T00:00:00Z"));
        }
    }

    proptest! {
        #[test]
        fn a_damaged_certificate_gives_a_valid_time_or_none(place: prop::sample::Index, byte: u8) {
            let mut certificate = certificate_until(2040);
            *place.get_mut(&mut certificate) = byte;
            prop_assert!(not_after(&certificate).is_none_or(|expiry| expiry.millis() >= 0));
        }
    }
}
