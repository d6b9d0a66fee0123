"""The optics that sources state, and their way into a result."""

import json
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile

import rt_ddm
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.data.optics import Optics
from rt_ddm.options.calibration import calibrate
from rt_ddm.options.settings import Settings
from rt_ddm.results.export import Table
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files import vendors
from rt_ddm.sources.files.recording import RecordingWriter
from rt_ddm.sources.optics.header import KEYS
from rt_ddm.sources.optics.leica import lif_optics
from rt_ddm.sources.optics.micromanager import aperture_in_label, micromanager_optics
from rt_ddm.sources.optics.nikon import nd2_optics
from rt_ddm.sources.optics.ome import channel_optics, ome_optics
from rt_ddm.sources.optics.zeiss import czi_optics
from rt_ddm.sources.stream import wire
from rt_ddm_server.summary_table import summary_table

FULL = Optics(0.75, "phase-contrast", 0.55, 1.33, 0.3)
SCANNING = "LaserScanningConfocalMicroscopy"
TURRET = """<Instrument ID="Instrument:0">
    <Objective ID="Objective:0" LensNA="0.3"/><Objective ID="Objective:1" LensNA="1.2"/></Instrument>"""
CHANNELS = {
    "AcquisitionMode": ["SpinningDiskConfocal", "WideField"],
    "ContrastMethod": ["Fluorescence", "Phase"],
    "EmissionWavelength": [520.0, 600.0],
}


def metadata_of(path, **choice):
    with open_source(path, SourceOptions(**choice)) as source:
        return source.metadata


def write_ome_tiff(path):
    """Write two images of two channels. The first image refers to the second objective, and vice versa."""
    with tifffile.TiffWriter(path, ome=True) as file:
        for _ in range(2):
            about = {"axes": "TCYX", "PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "Channel": CHANNELS}
            file.write(np.ones((3, 2, 16, 16), "u1"), metadata=about)
    head, first, second = tifffile.tiffcomment(path).split("<Pixels ")
    settings = '<ObjectiveSettings ID="Objective:{}" RefractiveIndex="1.518"/><Pixels '
    xml = head.replace("<Image ", TURRET + "<Image ") + settings.format(1) + first + settings.format(0) + second
    tifffile.tiffcomment(path, xml)
    return xml


@pytest.mark.parametrize(
    ("pattern", "choice", "expected"),
    [
        # It says "Widefield Fluorescence", and lists a spinning disk that is in confocal mode.
        ("nd2/example-timelapse.nd2", {}, Optics(0.95, None, 0.512)),
        ("pims/cluster.nd2", {"channel": 0, "z": 0}, Optics(0.95, "confocal", 0.525)),
        ("pims/cluster.nd2", {"channel": 1, "z": 0}, Optics(0.95, "confocal", 0.7)),
        ("czi/*.czi", {"channel": 0, "z": 0}, Optics(1.2, "fluorescence", 0.568)),
        ("czi/*.czi", {"channel": 1, "z": 0}, Optics(1.2, "fluorescence", 0.517)),
        ("lif/*.lif", {"channel": 0, "z": 0, "position": 0}, Optics(0.22, "confocal", 0.5375)),
        ("lif/*.lif", {"channel": 1, "z": 0, "position": 3}, Optics(0.22, "confocal", 0.6425)),
        ("ometiff/181003_*.ome.tif", {"position": 1}, Optics(0.3)),  # "1-Plan Fluor 10x NA 0.30 Dry"
        ("ndtiff/12_bit_pycromanager_mda", {"channel": 1}, Optics()),  # "Nikon 10X S Fluor"
        ("ometiff/time-series.ome.tif", {}, Optics()),
    ],
)
def test_public_files(public_data, pattern, choice, expected):
    (path,) = (public_data / "formats").glob(pattern)
    metadata = metadata_of(path, **choice)
    assert metadata.optics == expected
    assert bool(metadata.optics_from) == (expected != Optics())


def test_a_failure_to_read_the_optics_costs_nothing_else(public_data, monkeypatch):
    monkeypatch.setattr(vendors, "nd2_optics", lambda file, channel: 1 / 0)
    metadata = metadata_of(public_data / "formats/nd2/example-timelapse.nd2")
    assert (metadata.optics, metadata.optics_from, metadata.pixel_size) == (Optics(), "", pytest.approx(0.325))


def test_ome_tiff_gives_the_chosen_images_objective_and_the_chosen_channel(cli):
    write_ome_tiff("a.ome.tif")
    assert metadata_of("a.ome.tif", position=0, channel=0).optics == Optics(1.2, "confocal", 0.52)
    assert metadata_of("a.ome.tif", position=1, channel=1).optics == Optics(0.3, "phase-contrast")
    assert cli("info", "a.ome.tif", "--json")["optics"] == asdict(Optics(1.2))
    facts = cli("info", "a.ome.tif", "--channel", 0, "--condenser", 0.4, "--json")
    assert facts["optics"] == asdict(Optics(1.2, "confocal", 0.52, None, 0.4))
    assert [facts["origin"][name] for name in KEYS] == [*["the OME metadata"] * 3, None, "the option"]
    shown = cli("info", "a.ome.tif", "--channel", 0, "--aperture", 1.4)
    assert "Wavelength: 520 nm, from the OME metadata" in shown
    assert "The aperture given is 1.4, and the source says 1.2." in shown


@pytest.mark.parametrize("value", ["0", "-1", "NaN", "inf", "60", "high", ""])
def test_impossible_values_are_not_known_and_cost_no_calibration(value):
    xml = write_ome_tiff("a.ome.tif")
    tifffile.tiffcomment("a.ome.tif", xml.replace('"1.2"', f'"{value}"').replace('"520.0"', f'"{value}"'))
    metadata = metadata_of("a.ome.tif", position=0, channel=0)
    assert (metadata.optics, metadata.pixel_size) == (Optics(imaging="confocal"), 0.2)


@pytest.mark.parametrize(
    ("instrument", "reference", "aperture"),
    [
        (TURRET, "", None),
        (TURRET, '<ObjectiveSettings ID="Objective:7"/>', None),
        ('<Instrument><Objective ID="Objective:0" LensNA="0.3"/></Instrument>', "", 0.3),
        ('<Instrument ID="A"><Objective LensNA="0.3"/></Instrument>', '<InstrumentRef ID="B"/>', None),
    ],
)
def test_an_objective_is_not_guessed(instrument, reference, aperture):
    root = ElementTree.fromstring(f"<OME>{instrument}<Image>{reference}</Image></OME>")
    assert ome_optics(root, 0, 0) == Optics(aperture)


@pytest.mark.parametrize(
    ("mode", "contrast", "further", "imaging"),
    [
        ("WideField", "Fluorescence", {}, "fluorescence"),
        ("WideField", "", {"IlluminationType": "Epifluorescence"}, "fluorescence"),
        ("WideField", "", {}, None),
        ("", "Fluorescence", {}, None),
        (SCANNING, "", {"EmissionWavelength": "0.5", "EmissionWavelengthUnit": "µm"}, "confocal"),
        (SCANNING, "Fluorescence", {"Name": "td-Tomato"}, "confocal"),
        (SCANNING, "Fluorescence", {"Name": "T PMT-T1"}, None),
        (SCANNING, "Brightfield", {}, None),
        (SCANNING, "", {"IlluminationType": "Transmitted", "EmissionWavelength": "488"}, None),
        (SCANNING, "", {}, None),
        ("TIRF", "Fluorescence", {}, None),
        ("SPIM", "Fluorescence", {}, None),
        ("BrightField", "", {}, "bright-field"),
        ("BrightField", "DIC", {}, None),
        ("", "Darkfield", {}, "dark-field"),
        ("WideField", "Brightfield", {"IlluminationType": "Epifluorescence"}, None),
    ],
)
def test_the_kind_of_an_ome_channel(mode, contrast, further, imaging):
    channel = {"AcquisitionMode": mode, "ContrastMethod": contrast, **further}
    assert channel_optics({key: value for key, value in channel.items() if value}).imaging == imaging


@pytest.mark.parametrize(("series", "aperture"), [(None, 0.3), (["1", "0"], 1.2)])
def test_bioformats2raw_keeps_the_xml_beside_the_images(series, aperture):
    root = pytest.importorskip("zarr").open_group("a.zarr", mode="w")
    for name in "01":
        group = root.create_group(name, attributes={"multiscales": [{"axes": "tcyx", "datasets": [{"path": "0"}]}]})
        group.create_array("0", data=np.ones((3, 2, 16, 16), "u1"))
    root.create_group("OME", attributes={"series": series})
    Path("a.zarr/OME/METADATA.ome.xml").write_text(write_ome_tiff("a.ome.tif"), encoding="utf-8")
    assert metadata_of("a.zarr", position=1, channel=0).optics == Optics(aperture, "confocal", 0.52)
    Path("a.zarr/OME/METADATA.ome.xml").write_text("<OME")
    assert metadata_of("a.zarr", position=1, channel=0).optics == Optics()


def test_czi_gives_the_objective_that_the_image_refers_to():
    document = ElementTree.fromstring(f"""<ImageDocument><Metadata><Information>
        <Image><ObjectiveSettings><ObjectiveRef Id="B"/></ObjectiveSettings><Dimensions><Channels>
            <Channel Name="ESID-T1"><AcquisitionMode>{SCANNING}</AcquisitionMode>
            <ContrastMethod>Fluorescence</ContrastMethod><EmissionWavelength>488</EmissionWavelength></Channel>
        </Channels></Dimensions></Image>
        <Instrument><Objectives><Objective Id="A"><LensNA>0.3</LensNA></Objective>
        <Objective Id="B"><LensNA>1.4000000000000001</LensNA></Objective></Objectives></Instrument>
        </Information></Metadata></ImageDocument>""")
    assert czi_optics(document, 0) == czi_optics(document, 1) == Optics(1.4)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("fluorescence camera", Optics(0.75, "fluorescence", 0.52)),
        ("fluorescence camera spinningDiskConfocal", Optics(0.75, "confocal", 0.52)),
        ("fluorescence camera TIRF", Optics(0.75, None, 0.52)),
        ("fluorescence laserScanConfocal multiphoton", Optics(0.75, None, 0.52)),
        ("fluorescence", Optics(0.75, None, 0.52)),
        ("fluorescence laserScanConfocal transmitDetector", Optics(0.75)),
        ("brightfield laserScanConfocal", Optics(0.75)),
        ("brightfield camera", Optics(0.75, "bright-field")),
        ("brightfield camera phaseContrast", Optics(0.75, "phase-contrast")),
        ("brightfield camera diContrast", Optics(0.75)),
    ],
)
def test_the_flags_of_an_nd2_channel(flags, expected):
    microscope = SimpleNamespace(objectiveNumericalAperture=0.75, modalityFlags=flags.split())
    channel = SimpleNamespace(microscope=microscope, channel=SimpleNamespace(name="A", emissionLambdaNm=520))
    file = SimpleNamespace(metadata=SimpleNamespace(channels=[channel]), text_info={}, is_rgb=False)
    assert nd2_optics(file, 0) == expected


def lif_image(hardware):
    attachment = f'<Attachment Name="HardwareSetting">{hardware}</Attachment>'
    return ElementTree.fromstring(f"<Element><Data><Image>{attachment}</Image></Data></Element>")


def test_lif_channels_are_matched_to_their_detectors():
    scan = """<ATLConfocalSettingDefinition NumericalAperture="1.3">
        <AotfList><Aotf><LaserLineSetting LaserLine="488" IntensityDev="5"/></Aotf></AotfList>
        <Spectro><MultiBand Channel="1" LeftWorld="480" RightWorld="495"/>
        <MultiBand Channel="2" LeftWorld="500" RightWorld="550"/></Spectro>
        <DetectorList><Detector Channel="1" ScanType="Internal" IsActive="1"/>
        <Detector Channel="2" ScanType="Internal" IsActive="1"/>
        <Detector Channel="100" ScanType="TLD" IsActive="1"/></DetectorList></ATLConfocalSettingDefinition>"""
    reflected, fluorescent, transmitted = (lif_optics(lif_image(scan), channel, 3) for channel in range(3))
    assert fluorescent == Optics(1.3, "confocal", 0.525)
    assert reflected == transmitted == lif_optics(lif_image(scan), 1, 2) == Optics(1.3)
    sequence = f"<LDM_Block_Sequential_List>{scan}{scan.replace('550', '600')}</LDM_Block_Sequential_List>"
    assert lif_optics(lif_image(scan + sequence), 4, 6) == Optics(1.3, "confocal", 0.55)


def test_lif_from_a_camera_and_from_las_af():
    camera = lif_image("""<ATLCameraSettingDefinition NumericalAperture="0.8"><WideFieldChannelConfigurator>
        <WideFieldChannelInfo ContrastingMethodName="TL-BF" EmissionWavelength="520"/>
        <WideFieldChannelInfo ContrastingMethodName="FLUO" EmissionWavelength="610"/>
        </WideFieldChannelConfigurator></ATLCameraSettingDefinition>""")
    assert lif_optics(camera, 0, 2) == Optics(0.8, "bright-field")
    assert lif_optics(camera, 1, 2) == Optics(0.8, "fluorescence", 0.61)
    older = lif_image(
        '<FilterSetting><FilterSettingRecord Attribute="NumericalAperture" Variant="1.4"/></FilterSetting>'
    )
    assert lif_optics(older, 0, 1) == Optics(1.4)


@pytest.mark.parametrize(
    ("label", "aperture"),
    [
        ("Plan Apo 60x/1.20 W", 1.2),
        ("40x 0.95NA", 0.95),
        ("2-Apo 100X / 1,49 Oil 0.17", 1.49),
        ("20x N.A. = 0.45 WD 8.2mm", 0.45),
        ("60x/1.40 with 1.5x", 1.4),
        ("Nikon 10X S Fluor", None),
        ("60x 1.5", None),
        ("60x/1.5x", None),
        ("40x/0.17", None),
        ("10x/0.65um", None),
        ("100x/0.5-1.3 Oil", None),
        ("100x/1.30 Iris", None),
        ("40x/0.95 NA 0.6", None),
        ("DNA 1.2", None),
        ("40x/2.1", None),
    ],
)
def test_only_an_unambiguous_label_gives_an_aperture(label, aperture):
    assert aperture_in_label(label) == aperture


def test_only_the_turrets_label_counts():
    properties = {"Condenser-Label": "NA 0.55", "ZeissObjectiveTurret-Label": "40x/0.95"}
    assert micromanager_optics(properties) == Optics(0.95)
    assert micromanager_optics(properties | {"Nosepiece-Label": "10x/0.3"}) == Optics()


def test_recordings_and_streams_pass_the_optics_on(clip):
    sent = Settings(aperture=0.75).applied_to(Metadata(optics=replace(FULL, aperture=0.3)))
    for name in ("a.tif", "a_X2.tif"):
        with closing(RecordingWriter(Path(name))) as recording:
            recording.write(Frame(clip[0]), sent)
            recording.write(Frame(clip[1]), sent)
    joined = metadata_of("a.tif")
    assert (joined.optics, joined.frame_count) == (FULL, 4)
    assert metadata_of("a.tif", interleaved=2, channel=0).optics == Optics(0.75)
    assert wire.decode(wire.encode(Frame(clip[0]), sent, waits=False)).about["optics"] == FULL


@pytest.mark.parametrize("value", [0, -1, 60, 10**400, float("nan"), True, "1.2", "DIC", [1.2], {}, None], ids=type)
def test_a_streams_impossible_optics_cost_no_frame(value):
    header = {"shape": [16, 16], "type": "uint8", "pixel_size_um": 0.2} | dict.fromkeys(KEYS.values(), value)
    assert wire.decode([json.dumps(header).encode(), bytes(256)]).about == {"pixel_size": 0.2}


def test_an_option_that_contradicts_the_source_is_a_conflict_until_it_is_taken_back():
    stored = Metadata(optics=FULL)
    assert not calibrate(Settings(aperture=0.755, imaging="phase-contrast", wavelength=0.6), stored).conflicts
    settings = Settings(aperture=0.76, imaging="confocal")
    aperture, imaging = calibrate(settings, stored).conflicts
    assert aperture.message == "The aperture given is 0.76, and the source says 0.75. The value given is used."
    assert "given is confocal, and the source says phase-contrast" in imaging.message
    assert calibrate(settings.with_options(aperture="", imaging=""), stored).optics == FULL


def test_structure_functions_take_the_optics_and_a_combination_keeps_those_that_agree():
    q, lag_time = np.linspace(0.2, 3, 12), np.geomspace(0.02, 20, 16)
    matrix = 900 * (1 - np.exp(-0.4 * np.outer(lag_time, q**2))) + 10
    runs = [
        rt_ddm.analyze_structure_function(matrix, q, lag_time, aperture=aperture, imaging="fluorescence")
        for aperture in (0.3, 0.4)
    ]
    assert runs[0].summary()["optics"] == asdict(Optics(0.3, "fluorescence"))
    assert rt_ddm.combine(runs).summary()["optics"] == asdict(Optics(imaging="fluorescence"))
    table = summary_table(Table(["name"], [["a"], ["failed"]]), [runs[0].summary(), None])
    assert table.header[-3:] == ["aperture_used", "imaging_used", "warnings"]
    assert [row[-3:-1] for row in table.rows] == [[0.3, "fluorescence"], [None, None]]
