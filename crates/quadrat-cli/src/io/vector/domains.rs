//! The values that a field may have: codes with their meanings, a range, or a pattern.

#![expect(unsafe_code, reason = "the gdal crate does not wrap field domains")]

use std::ffi::{CStr, CString, c_char};
use std::ptr::{null, null_mut};

use gdal::Dataset;
use gdal_sys::{OGRCodedValue, OGRField, OGRFieldDomainType, OGRFieldSubType, OGRFieldType};

pub struct Domain {
    pub name: CString,
    description: CString,
    kind: OGRFieldType::Type,
    subtype: OGRFieldSubType::Type,
    rule: Rule,
}

enum Rule {
    /// Each code with its meaning.
    Codes(Vec<[Option<CString>; 2]>),
    /// Each end, and whether it is in the range. They are numbers or dates, so they point to nothing.
    Range([(Option<OGRField>, bool); 2]),
    Pattern(CString),
}

/// # Safety
/// `text` is null or a C string.
unsafe fn copy(text: *const c_char) -> Option<CString> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.into())
}

impl Domain {
    /// Whether both allow the same values, with the same meanings. Ranges are taken to differ.
    pub fn is_like(&self, other: &Self) -> bool {
        match (&self.rule, &other.rule) {
            (Rule::Codes(own), Rule::Codes(others)) => {
                own.len() == others.len() && own.iter().all(|code| others.contains(code))
            }
            (Rule::Pattern(own), Rule::Pattern(other)) => own == other,
            _ => false,
        }
    }

    /// A copy of the dataset's domain of this name.
    pub fn read(dataset: &Dataset, name: &CStr) -> Option<Self> {
        // SAFETY: the dataset is open and owns the domain. Each getter suits the domain's type, the list of codes ends
        // in one that is null, and all is copied.
        unsafe {
            let domain = Some(gdal_sys::GDALDatasetGetFieldDomain(dataset.c_dataset(), name.as_ptr()))
                .filter(|own| !own.is_null())?;
            let rule = match gdal_sys::OGR_FldDomain_GetDomainType(domain) {
                OGRFieldDomainType::OFDT_CODED => {
                    let list =
                        Some(gdal_sys::OGR_CodedFldDomain_GetEnumeration(domain)).filter(|own| !own.is_null())?;
                    let entries = (0..).map(|at| *list.add(at)).take_while(|entry| !entry.pszCode.is_null());
                    Rule::Codes(entries.map(|entry| [copy(entry.pszCode), copy(entry.pszValue)]).collect())
                }
                OGRFieldDomainType::OFDT_RANGE => {
                    Rule::Range([gdal_sys::OGR_RangeFldDomain_GetMin, gdal_sys::OGR_RangeFldDomain_GetMax].map(|get| {
                        let mut is_inside = false;
                        (get(domain, &mut is_inside).as_ref().copied(), is_inside)
                    }))
                }
                _ => Rule::Pattern(copy(gdal_sys::OGR_GlobFldDomain_GetGlob(domain))?),
            };
            Some(Self {
                name: name.into(),
                description: copy(gdal_sys::OGR_FldDomain_GetDescription(domain)).unwrap_or_default(),
                kind: gdal_sys::OGR_FldDomain_GetFieldType(domain),
                subtype: gdal_sys::OGR_FldDomain_GetFieldSubType(domain),
                rule,
            })
        }
    }

    /// Adds it to a dataset under a name. False if the format cannot hold it.
    pub fn add_to(&self, dataset: &Dataset, name: &CStr) -> bool {
        let (name, description) = (name.as_ptr(), self.description.as_ptr());
        let pointer = |text: &Option<CString>| text.as_ref().map_or(null_mut(), |text| text.as_ptr().cast_mut());
        // SAFETY: every pointer is null or into `self`, the list of codes ends in one that is null, and GDAL copies
        // all that it is given. The new domain is destroyed once.
        unsafe {
            let domain = match &self.rule {
                Rule::Codes(codes) => {
                    let entry =
                        |[code, meaning]: &[_; 2]| OGRCodedValue { pszCode: pointer(code), pszValue: pointer(meaning) };
                    let list: Vec<_> = codes.iter().chain([&[None, None]]).map(entry).collect();
                    gdal_sys::OGR_CodedFldDomain_Create(name, description, self.kind, self.subtype, list.as_ptr())
                }
                Rule::Range([(low, has_low), (high, has_high)]) => {
                    let [low, high] = [low, high].map(|end| end.as_ref().map_or(null(), std::ptr::from_ref));
                    gdal_sys::OGR_RangeFldDomain_Create(
                        name,
                        description,
                        self.kind,
                        self.subtype,
                        low,
                        *has_low,
                        high,
                        *has_high,
                    )
                }
                Rule::Pattern(pattern) => {
                    gdal_sys::OGR_GlobFldDomain_Create(name, description, self.kind, self.subtype, pattern.as_ptr())
                }
            };
            if domain.is_null() {
                return false;
            }
            let is_added = gdal_sys::GDALDatasetAddFieldDomain(dataset.c_dataset(), domain, null_mut());
            gdal_sys::OGR_FldDomain_Destroy(domain);
            is_added
        }
    }
}
