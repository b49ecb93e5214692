//! Audio from Python, and back in the form that it came in.

use numpy::{
    Element, IntoPyArray, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::{
    exceptions::{PyMemoryError, PyTypeError},
    intern,
    prelude::*,
    types::{PyBytes, PyMemoryView},
};

use crate::arguments::{type_error, value_error};

const I16_FULL_SCALE: f32 = 32_768.0;
/// The library takes a sample beyond this for damaged data, and replaces it by 0.
const LARGEST_FLOAT: f32 = 32.0;

/// A copy of an argument's audio, which no other thread can change while it is processed.
pub struct Audio {
    name: &'static str,
    pub form: Form,
    /// Interleaved, with full scale at ±1.
    pub samples: Vec<f32>,
}

#[derive(Clone, Copy)]
pub enum Form {
    Bytes,
    /// `columns` is `None` for an array of one dimension.
    Array {
        dtype: Dtype,
        frames: usize,
        columns: Option<usize>,
    },
}

#[derive(Clone, Copy)]
pub enum Dtype {
    Int16,
    Float32,
    Float64,
}

impl Audio {
    pub fn read(name: &'static str, value: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = value.cast::<PyBytes>() {
            return Self::from_bytes(name, bytes.as_bytes());
        }
        if let Ok(array) = value.cast::<PyUntypedArray>() {
            return Self::from_array(name, array);
        }
        let buffer = PyMemoryView::from(value)
            .map_err(|_| type_error(name, "a NumPy array or bytes", value))?;
        if buffer.getattr("itemsize")?.eq(1)? {
            Self::read(name, &buffer.call_method0("tobytes")?)
        } else {
            let numpy = value.py().import("numpy")?;
            Self::from_array(name, numpy.call_method1("asarray", (buffer,))?.cast()?)
        }
    }

    fn from_bytes(name: &'static str, bytes: &[u8]) -> PyResult<Self> {
        let (pairs, []) = bytes.as_chunks() else {
            return Err(value_error(format!(
                "{name} has {} bytes, but 16-bit samples need an even number",
                bytes.len()
            )));
        };
        Ok(Self {
            name,
            form: Form::Bytes,
            samples: copied(name, pairs, |pair| from_i16(i16::from_le_bytes(pair)))?,
        })
    }

    fn from_array(name: &'static str, array: &Bound<'_, PyUntypedArray>) -> PyResult<Self> {
        let (frames, columns) = match *array.shape() {
            [frames] => (frames, None),
            [frames, columns] => (frames, Some(columns)),
            ref shape => {
                return Err(value_error(format!(
                    "{name} has {} dimensions, but must be shaped (frames,) or (frames, channels)",
                    shape.len()
                )));
            }
        };
        let given = array.dtype();
        let (dtype, samples) = match (given.kind(), given.itemsize()) {
            (b'i', 2) => (Dtype::Int16, interleaved(name, array, from_i16)?),
            (b'f', 4) => (Dtype::Float32, interleaved(name, array, |x: f32| x)?),
            (b'f', 8) => (Dtype::Float64, interleaved(name, array, |x: f64| x as f32)?),
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "{name} has dtype {given}, but must be int16, or float32 or float64 with full \
                     scale at 1"
                )));
            }
        };
        if !matches!(dtype, Dtype::Int16) {
            check_scale(name, &samples)?;
        }
        let form = Form::Array {
            dtype,
            frames,
            columns,
        };
        Ok(Self {
            name,
            form,
            samples,
        })
    }

    /// The channels of a whole recording, by its shape. Bytes are taken for mono.
    pub fn recorded_channels(&self) -> PyResult<usize> {
        match self.form {
            Form::Array {
                frames,
                columns: Some(columns),
                ..
            } if (1..columns).contains(&frames) => Err(self.transposed(frames, columns)),
            Form::Array { columns, .. } => Ok(columns.unwrap_or(1)),
            Form::Bytes => Ok(1),
        }
    }

    /// The samples, if the shape has so many `channels`. Whether bytes end on a whole frame is left
    /// to the library.
    pub fn with_channels(&self, channels: usize) -> PyResult<&[f32]> {
        let Form::Array {
            frames, columns, ..
        } = self.form
        else {
            return Ok(&self.samples);
        };
        let name = self.name;
        match columns {
            _ if columns.unwrap_or(1) == channels => Ok(&self.samples),
            Some(columns) if frames == channels => Err(self.transposed(frames, columns)),
            Some(columns) => Err(value_error(format!(
                "{name} has shape ({frames}, {columns}), but must be shaped (frames, {channels}): \
                 for another number of channels, set {name}_channels"
            ))),
            None => Err(value_error(format!(
                "{name} has shape ({frames},), which is one channel, but must have {channels}: if \
                 it is interleaved, pass {name}.reshape(-1, {channels})"
            ))),
        }
    }

    fn transposed(&self, rows: usize, columns: usize) -> PyErr {
        let name = self.name;
        value_error(format!(
            "{name} has shape ({rows}, {columns}), which looks like (channels, frames): pass \
             {name}.T, which is (frames, channels)"
        ))
    }

    /// Room for a result.
    pub fn blank(&self) -> Vec<f32> {
        vec![0.0; self.samples.len()]
    }

    /// Gives `samples` the type and shape that this audio came in.
    pub fn like<'py>(&self, py: Python<'py>, samples: Vec<f32>) -> PyResult<Bound<'py, PyAny>> {
        let Form::Array {
            dtype,
            frames,
            columns,
        } = self.form
        else {
            let pairs = copied(self.name, &samples, |x| to_i16(x).to_le_bytes())?;
            return Ok(PyBytes::new(py, pairs.as_flattened()).into_any());
        };
        let shape = columns.map(|columns| [frames, columns]);
        match dtype {
            Dtype::Int16 => shaped(py, copied(self.name, &samples, to_i16)?, shape),
            Dtype::Float32 => shaped(py, samples, shape),
            Dtype::Float64 => shaped(py, copied(self.name, &samples, f64::from)?, shape),
        }
    }
}

fn from_i16(sample: i16) -> f32 {
    f32::from(sample) / I16_FULL_SCALE
}

/// Rounds and saturates as the library does.
fn to_i16(level: f32) -> i16 {
    (level * I16_FULL_SCALE).round_ties_even() as i16
}

/// Fails with `MemoryError` where a plain `collect` would end the interpreter.
fn copied<T: Copy, U>(name: &str, samples: &[T], convert: impl Fn(T) -> U) -> PyResult<Vec<U>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(samples.len())
        .map_err(|_| PyMemoryError::new_err(format!("{name} is too long to copy")))?;
    copy.extend(samples.iter().map(|&sample| convert(sample)));
    Ok(copy)
}

fn interleaved<T: Element + Copy>(
    name: &str,
    array: &Bound<'_, PyUntypedArray>,
    convert: impl Fn(T) -> f32,
) -> PyResult<Vec<f32>> {
    if array.is_c_contiguous()
        && let Ok(typed) = array.cast::<PyArrayDyn<T>>()
        && let Ok(samples) = typed.try_readonly()?.as_slice()
    {
        return copied(name, samples, convert);
    }
    // NumPy knows every stride, alignment and byte order.
    let py = array.py();
    let plain = array.call_method1(intern!(py, "astype"), (T::get_dtype(py), intern!(py, "C")))?;
    let plain = plain.cast::<PyArrayDyn<T>>()?.try_readonly()?;
    copied(name, plain.as_slice()?, convert)
}

fn shaped<T: Element>(
    py: Python<'_>,
    samples: Vec<T>,
    shape: Option<[usize; 2]>,
) -> PyResult<Bound<'_, PyAny>> {
    let array = samples.into_pyarray(py);
    Ok(match shape {
        Some(shape) => array.reshape(shape)?.into_any(),
        None => array.into_any(),
    })
}

/// Refuses floats at an integer's scale. A quiet chunk of them stays within the headroom that a
/// mixer may use, but holds only whole numbers.
fn check_scale(name: &str, samples: &[f32]) -> PyResult<()> {
    // Without an early exit this vectorises.
    if !samples.iter().fold(false, |over, x| over | (x.abs() > 1.0)) {
        return Ok(());
    }
    let levels = || samples.iter().filter(|x| x.is_finite()).map(|x| x.abs());
    let peak = levels().fold(0.0, f32::max);
    if peak > LARGEST_FLOAT || (peak > 1.0 && levels().all(|level| level.fract() == 0.0)) {
        return Err(value_error(format!(
            "{name} reaches {peak}, but floats have their full scale at 1: if these are at 16-bit \
             scale, divide them by 32768"
        )));
    }
    Ok(())
}
