// A GenTL producer with one camera, which plays a file of raw frames. It opens no socket.
// Its settings come from the environment:
//   CAMERA_FILM, CAMERA_WIDTH, CAMERA_HEIGHT, CAMERA_FORMAT (the PFNC code), CAMERA_BYTES (per frame)
//   CAMERA_PADDING    bytes after each row
//   CAMERA_BAD_EVERY  every n-th buffer is incomplete
//   CAMERA_POOL       how many of the announced buffers it uses
//   CAMERA_FIRST_ID   frame ids start here, and wrap as GigE Vision's do
//   CAMERA_TICK_HZ    timestamps come in ticks of this rate, not in nanoseconds
//   CAMERA_NO_CLOCK   buffers have no timestamp
//   CAMERA_USB3       it is a USB3 Vision camera: ticks of 1 ns, and no word of their rate
//   CAMERA_CHUNKS     buffers say that they hold chunk data, which cannot be parsed
//   CAMERA_BARE       buffers give no width, height or pixel format
//   CAMERA_TRIGGER    it starts with TriggerMode On, and no trigger comes
//   CAMERA_AUTO       it starts with GainAuto and ExposureAuto on
//   CAMERA_OLD_FLIR   its rate holds only with AcquisitionFrameRateEnabled and without AcquisitionFrameRateAuto
//   CAMERA_UNPLUGGED  while this file exists, no frame comes and the camera's registers cannot be reached
//   CAMERA_DEAD_LINK  while the camera is unplugged, its stream fails too
//   CAMERA_STREAMS    how many data streams it has; only the first carries frames
//   CAMERA_NEWEST     its stream starts with StreamBufferHandlingMode NewestOnly
//   CAMERA_LOG        a file that gets a line when the acquisition starts or stops, or the camera is closed
// Numbers of commands, types and errors are those of the GenTL standard, version 1.5.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <deque>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

using Handle = void*;
using std::string;

namespace {

enum Error { SUCCESS = 0, NOT_IMPLEMENTED = -1003, IN_USE = -1004, IO = -1010, TIMEOUT = -1011, NOT_AVAILABLE = -1014,
             BAD_ADDRESS = -1015 };
enum Type { STRING = 1, INT32 = 5, UINT32 = 6, UINT64 = 8, POINTER = 10, BOOL8 = 11, SIZE = 12 };

struct Buffer { void* memory; size_t size; void* owner; uint64_t count; };
struct Registers { int64_t width, height, format, payload, running, locked; double rate, exposure, gain;
                   int64_t trigger, gain_auto, exposure_auto, rate_auto, rate_enabled, offset_x, newest_only; };
constexpr uint64_t XML_ADDRESS = 0x10000;

Registers registers;
string film, xml, stream_xml;
std::vector<Buffer*> announced;
std::deque<Buffer*> empty, filled;
uint64_t exposed;
double started;
bool is_loaded;
char system_, interface_, device_, port_, stream_, event_, idle_stream_, idle_event_;  // Their addresses are the handles.

uint64_t setting(const char* name) { return getenv(name) ? std::stoull(getenv(name)) : 0; }
void note(const char* line) { if (getenv("CAMERA_LOG")) std::ofstream(getenv("CAMERA_LOG"), std::ios::app) << line << "\n"; }
bool is_unplugged() { return getenv("CAMERA_UNPLUGGED") && std::ifstream(getenv("CAMERA_UNPLUGGED")); }
int link() { return is_unplugged() && setting("CAMERA_DEAD_LINK") ? IO : SUCCESS; }
double now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

// Where an answer goes. With no memory, the caller only asks for its size.
struct Answer {
    int* type; void* memory; size_t* size;
    int bytes(Type kind, const void* data, size_t count) {
        if (type) *type = kind;
        if (memory) memcpy(memory, data, std::min(count, *size));
        *size = count;
        return SUCCESS;
    }
    int text(const string& value) { return bytes(STRING, value.c_str(), value.size() + 1); }
    int int32(int32_t value) { return bytes(INT32, &value, 4); }
    int uint32(uint32_t value) { return bytes(UINT32, &value, 4); }
    int uint64(uint64_t value) { return bytes(UINT64, &value, 8); }
    int count(size_t value) { return bytes(SIZE, &value, sizeof value); }
    int pointer(void* value) { return bytes(POINTER, &value, sizeof value); }
    int flag(bool value) { return bytes(BOOL8, &value, 1); }
};
#define ANSWER int* type, void* memory, size_t* size
#define REPLY Answer{type, memory, size}

string node(const string& kind, const string& name, size_t address, const string& access) {
    return "<" + kind + " Name='" + name + "'><Address>" + std::to_string(address) + "</Address><Length>8</Length>" +
           "<AccessMode>" + access + "</AccessMode><pPort>Device</pPort><Cachable>NoCache</Cachable>" +
           "<Endianess>LittleEndian</Endianess></" + kind + ">";
}

string choice(const string& name, size_t address, const string& on) {
    return node("IntReg", name + "Code", address, "RW") + "<Enumeration Name='" + name + "'>" +
           "<EnumEntry Name='Off'><Value>0</Value></EnumEntry><EnumEntry Name='" + on + "'><Value>1</Value></EnumEntry>" +
           "<pValue>" + name + "Code</pValue></Enumeration>";
}

string old_flir_nodes() {
    return choice("AcquisitionFrameRateAuto", offsetof(Registers, rate_auto), "Continuous") +
           node("IntReg", "RateEnabledCode", offsetof(Registers, rate_enabled), "RW") +
           "<Boolean Name='AcquisitionFrameRateEnabled'><pValue>RateEnabledCode</pValue></Boolean>";
}

const char* transport() { return setting("CAMERA_USB3") ? "U3V" : "Custom"; }
double rate() { return registers.rate_enabled && !registers.rate_auto ? registers.rate : 30; }

string document(const string& nodes) {
    return "<?xml version='1.0'?><RegisterDescription xmlns='http://www.genicam.org/GenApi/Version_1_1'"
           " ModelName='Film' VendorName='Tests' StandardNameSpace='None' MajorVersion='1' MinorVersion='0'"
           " SubMinorVersion='0' SchemaMajorVersion='1' SchemaMinorVersion='1' SchemaSubMinorVersion='0'"
           " ProductGuid='5e1f0000-0000-0000-0000-000000000001' VersionGuid='5e1f0000-0000-0000-0000-000000000002'>" +
           nodes + "<Port Name='Device'/></RegisterDescription>";
}

string stream_nodes() {
    return "<Category Name='Root'><pFeature>StreamBufferHandlingMode</pFeature></Category>" +
           node("IntReg", "HandlingCode", offsetof(Registers, newest_only), "RW") +
           "<Enumeration Name='StreamBufferHandlingMode'><EnumEntry Name='OldestFirst'><Value>0</Value></EnumEntry>"
           "<EnumEntry Name='NewestOnly'><Value>1</Value></EnumEntry><pValue>HandlingCode</pValue></Enumeration>";
}

string camera_nodes() {
    string formats;
    for (auto [name, code] : {std::pair{"Mono8", 0x01080001}, {"Mono12", 0x01100005}, {"Mono10p", 0x010A0046},
                              {"Mono12p", 0x010C0047}, {"Mono12Packed", 0x010C0006}, {"BayerRG8", 0x01080009}})
        formats += string("<EnumEntry Name='") + name + "'><Value>" + std::to_string(code) + "</Value></EnumEntry>";
    return "<Category Name='Root'><pFeature>Width</pFeature></Category>" +
           node("IntReg", "Width", offsetof(Registers, width), "RO") +
           node("IntReg", "Height", offsetof(Registers, height), "RO") +
           node("IntReg", "FormatCode", offsetof(Registers, format), "RO") +
           node("IntReg", "PayloadSize", offsetof(Registers, payload), "RO") +
           node("IntReg", "Running", offsetof(Registers, running), "WO") +
           node("IntReg", "TLParamsLocked", offsetof(Registers, locked), "RW") +
           node("FloatReg", "AcquisitionFrameRate", offsetof(Registers, rate), "RW") +
           node("FloatReg", "ExposureTime", offsetof(Registers, exposure), "RW") +
           node("FloatReg", "Gain", offsetof(Registers, gain), "RW") +
           node("IntReg", "OffsetCode", offsetof(Registers, offset_x), "RW") +
           "<Integer Name='OffsetX'><pValue>OffsetCode</pValue><Min>0</Min><Max>64</Max><Inc>8</Inc></Integer>" +
           choice("TriggerMode", offsetof(Registers, trigger), "On") +
           choice("GainAuto", offsetof(Registers, gain_auto), "Continuous") +
           choice("ExposureAuto", offsetof(Registers, exposure_auto), "Continuous") +
           (setting("CAMERA_OLD_FLIR") ? old_flir_nodes() : "") +
           "<Enumeration Name='PixelFormat'>" + formats + "<pValue>FormatCode</pValue></Enumeration>"
           "<Enumeration Name='AcquisitionMode'><EnumEntry Name='Continuous'><Value>0</Value></EnumEntry>"
           "<Value>0</Value></Enumeration>"
           "<Command Name='AcquisitionStart'><pValue>Running</pValue><CommandValue>1</CommandValue></Command>"
           "<Command Name='AcquisitionStop'><pValue>Running</pValue><CommandValue>0</CommandValue></Command>";
}

const string& xml_of(Handle port) { return port == &stream_ ? stream_xml : xml; }

string location(Handle port) {
    char text[64];
    snprintf(text, sizeof text, "local:camera.xml;%zx;%zx", size_t(XML_ADDRESS), xml_of(port).size());
    return text;
}

// Exposes every frame that is due. One that finds no empty buffer is lost, as in a real camera.
void expose() {
    if (is_unplugged()) return;
    const size_t pool = setting("CAMERA_POOL") ? setting("CAMERA_POOL") : announced.size();
    for (; registers.running && !registers.trigger && started + exposed / rate() <= now(); exposed++) {
        if (registers.newest_only && !filled.empty()) {
            empty.push_back(filled.front());
            filled.pop_front();
        }
        if (empty.empty() || announced.size() - empty.size() >= pool) continue;
        Buffer* buffer = empty.front();
        empty.pop_front();
        buffer->count = exposed;
        memcpy(buffer->memory, &film[exposed * registers.payload % film.size()], registers.payload);
        filled.push_back(buffer);
    }
}

}  // namespace

extern "C" {

int GCInitLib() {
    if (is_loaded) return IN_USE;
    std::ifstream file(getenv("CAMERA_FILM"), std::ios::binary);
    film.assign(std::istreambuf_iterator<char>(file), {});
    registers = {int64_t(setting("CAMERA_WIDTH")), int64_t(setting("CAMERA_HEIGHT")), int64_t(setting("CAMERA_FORMAT")),
                 int64_t(setting("CAMERA_BYTES")), 0, 0, 100.0, 100.0, 0.0,
                 int64_t(setting("CAMERA_TRIGGER")), int64_t(setting("CAMERA_AUTO")), int64_t(setting("CAMERA_AUTO")),
                 int64_t(setting("CAMERA_OLD_FLIR")), !setting("CAMERA_OLD_FLIR"), 0, int64_t(setting("CAMERA_NEWEST"))};
    xml = document(camera_nodes());
    stream_xml = document(stream_nodes());
    announced.clear(), empty.clear(), filled.clear();
    is_loaded = !film.empty();
    return is_loaded ? SUCCESS : NOT_AVAILABLE;
}
int GCCloseLib() { is_loaded = false; return SUCCESS; }

// What each module says of itself. Its transport type must be "Custom".
int GCGetInfo(int command, ANSWER) {
    enum { TL_TYPE = 4, ENCODING = 8, MAJOR = 9, MINOR = 10 };
    if (command == ENCODING) return REPLY.int32(0);
    if (command == MAJOR || command == MINOR) return REPLY.uint32(command == MAJOR ? 1 : 5);
    return REPLY.text(command == TL_TYPE ? "Custom" : "film");
}
int IFGetInfo(Handle, int command, ANSWER) { return REPLY.text(command == 2 ? "Custom" : "film"); }
int DevGetInfo(Handle, int command, ANSWER) {
    enum { TL_TYPE = 3, ACCESS = 5, TICK_RATE = 9 };
    if (command == ACCESS) return REPLY.int32(1);
    if (command == TICK_RATE) return setting("CAMERA_TICK_HZ") ? REPLY.uint64(setting("CAMERA_TICK_HZ")) : NOT_AVAILABLE;
    return REPLY.text(command == TL_TYPE ? "Custom" : "film");
}
int GCGetPortInfo(Handle, int command, ANSWER) {
    enum { TL_TYPE = 3, LITTLE = 5, READ = 7, WRITE = 8, LAST_FLAG = 10 };
    if (command >= LITTLE && command <= LAST_FLAG) return REPLY.flag(command == LITTLE || command == READ || command == WRITE);
    return REPLY.text(command == TL_TYPE ? "Custom" : "Device");
}
int TLGetInfo(Handle, int command, ANSWER) { return GCGetInfo(command, type, memory, size); }
int TLGetInterfaceInfo(Handle h, const char*, int command, ANSWER) { return IFGetInfo(h, command, type, memory, size); }
int IFGetDeviceInfo(Handle h, const char*, int command, ANSWER) { return DevGetInfo(h, command, type, memory, size); }
int GCGetLastError(int* code, char* text, size_t* size) { *code = 0; return Answer{nullptr, text, size}.text("film"); }

// The tree of modules has one of each, but for the streams.
#define CHILDREN(count, name)                                                          \
    int count(Handle, uint32_t* number) { *number = 1; return SUCCESS; }               \
    int name(Handle, uint32_t, char* text, size_t* size) { return Answer{nullptr, text, size}.text("film"); }
CHILDREN(TLGetNumInterfaces, TLGetInterfaceID)
CHILDREN(IFGetNumDevices, IFGetDeviceID)
int DevGetNumDataStreams(Handle, uint32_t* number) { *number = std::max<uint32_t>(setting("CAMERA_STREAMS"), 1); return SUCCESS; }
int DevGetDataStreamID(Handle, uint32_t index, char* text, size_t* size) {
    return Answer{nullptr, text, size}.text(index ? "idle" : "film");
}
int TLUpdateInterfaceList(Handle, uint8_t* changed, uint64_t) { if (changed) *changed = 1; return SUCCESS; }
int IFUpdateDeviceList(Handle, uint8_t* changed, uint64_t) { if (changed) *changed = 1; return SUCCESS; }
int TLOpen(Handle* out) { *out = &system_; return SUCCESS; }
int TLOpenInterface(Handle, const char*, Handle* out) { *out = &interface_; return SUCCESS; }
int IFOpenDevice(Handle, const char*, int, Handle* out) { *out = &device_; return SUCCESS; }
int DevOpenDataStream(Handle, const char* id, Handle* out) { *out = strcmp(id, "film") ? &idle_stream_ : &stream_; return SUCCESS; }
int DevGetPort(Handle, Handle* out) { *out = &port_; return SUCCESS; }
int IFGetParentTL(Handle, Handle* out) { *out = &system_; return SUCCESS; }
int DevGetParentIF(Handle, Handle* out) { *out = &interface_; return SUCCESS; }
int DSGetParentDev(Handle, Handle* out) { *out = &device_; return SUCCESS; }
int DevClose(Handle) { note("close"); return SUCCESS; }

// The port: registers, and the XML that describes them.
int GCGetNumPortURLs(Handle, uint32_t* number) { *number = 1; return SUCCESS; }
int GCGetPortURL(Handle port, char* text, size_t* size) { return Answer{nullptr, text, size}.text(location(port)); }
int GCGetPortURLInfo(Handle port, uint32_t, int command, ANSWER) {
    return command == 0 ? REPLY.text(location(port)) : command <= 5 ? REPLY.int32(1) : NOT_AVAILABLE;
}
int GCReadPort(Handle port, uint64_t address, void* out, size_t* size) {
    if (port == &port_ && is_unplugged()) return IO;
    const string& xml = xml_of(port);
    if (address < XML_ADDRESS ? address + *size > sizeof registers : address - XML_ADDRESS + *size > xml.size()) return BAD_ADDRESS;
    memcpy(out, address < XML_ADDRESS ? (char*)&registers + address : &xml[address - XML_ADDRESS], *size);
    return SUCCESS;
}
int GCWritePort(Handle port, uint64_t address, const void* in, size_t* size) {
    if (port == &port_ && is_unplugged()) return IO;
    if (address + *size > sizeof registers) return BAD_ADDRESS;
    memcpy((char*)&registers + address, in, *size);
    if (address == offsetof(Registers, running)) {
        started = now(), exposed = 0;
        note(registers.running ? "start" : "stop");
    }
    return SUCCESS;
}

// The stream and its buffers.
int GCRegisterEvent(Handle module, int kind, Handle* out) {
    *out = module == &stream_ ? &event_ : &idle_event_;
    return (module == &stream_ || module == &idle_stream_) && kind == 1 ? SUCCESS : NOT_IMPLEMENTED;  // only "new buffer"
}
int EventGetInfo(Handle, int command, ANSWER) {
    enum { KIND, WAITING, FIRED };
    if (command == KIND) return REPLY.int32(1);
    return command == FIRED ? REPLY.uint64(exposed) : REPLY.count(command == WAITING ? filled.size() : 2 * sizeof(void*));
}
int EventGetData(Handle source, void* out, size_t* size, uint64_t) {
    if (link()) return link();
    expose();
    if (filled.empty() || source == &idle_event_) return TIMEOUT;
    void* event[] = {filled.front(), filled.front()->owner};
    filled.pop_front();
    return Answer{nullptr, out, size}.bytes(POINTER, event, sizeof event);
}
int DSAnnounceBuffer(Handle, void* memory, size_t size, void* owner, Handle* out) {
    *out = announced.emplace_back(new Buffer{memory, size, owner, 0});
    return SUCCESS;
}
int DSQueueBuffer(Handle, Buffer* buffer) { expose(); empty.push_back(buffer); return SUCCESS; }
int DSFlushQueue(Handle, int) { empty.clear(); filled.clear(); return link(); }
int DSGetBufferID(Handle, uint32_t index, Handle* out) {
    if (index >= announced.size()) return -1017;  // invalid index
    *out = announced[index];
    return SUCCESS;
}
int DSRevokeBuffer(Handle, Buffer* buffer, void** memory, void** owner) {
    if (memory) *memory = buffer->memory;
    if (owner) *owner = buffer->owner;
    const auto place = std::find(announced.begin(), announced.end(), buffer);
    if (place == announced.end()) return -1006;  // invalid handle
    announced.erase(place);
    delete buffer;
    return SUCCESS;
}
int DSGetInfo(Handle, int command, ANSWER) {
    enum { ID = 0, ANNOUNCED = 3, WAITING = 5, PAYLOAD = 7, GRABBING, DEFINES_PAYLOAD, TL_TYPE, MINIMUM = 12, ALIGNMENT };
    switch (command) {
        case ID: return REPLY.text("film");
        case TL_TYPE: return REPLY.text("Custom");
        case ANNOUNCED: return REPLY.count(announced.size());
        case WAITING: expose(); return REPLY.count(filled.size());
        case PAYLOAD: return REPLY.count(registers.payload);
        case GRABBING: return REPLY.flag(registers.running);
        case DEFINES_PAYLOAD: return REPLY.flag(true);
        case MINIMUM: case ALIGNMENT: return REPLY.count(1);
    }
    return NOT_AVAILABLE;
}
int DSGetBufferInfo(Handle, Buffer* buffer, int command, ANSWER) {
    enum { BASE, BYTES, OWNER, TICKS, INCOMPLETE = 7, TL_TYPE, FILLED, WIDTH, HEIGHT, PADDING = 14, FRAME_ID = 16,
           HAS_IMAGE, IMAGE_OFFSET, PAYLOAD_TYPE, FORMAT, FORMAT_SPACE, DATA_BYTES = 27, NANOSECONDS, HAS_CHUNKS = 30 };
    const uint64_t every = setting("CAMERA_BAD_EVERY"), tick_rate = setting("CAMERA_TICK_HZ");
    const uint64_t id = setting("CAMERA_FIRST_ID") + buffer->count;
    const double seconds = 1000 + buffer->count / rate();
    if (setting("CAMERA_BARE") && (command == WIDTH || command == HEIGHT || command == FORMAT)) return NOT_AVAILABLE;
    if (setting("CAMERA_NO_CLOCK") && (command == TICKS || command == NANOSECONDS)) return NOT_AVAILABLE;
    switch (command) {
        case BASE: return REPLY.pointer(buffer->memory);
        case OWNER: return REPLY.pointer(buffer->owner);
        case BYTES: case FILLED: case DATA_BYTES: return REPLY.count(registers.payload);
        case TICKS: return REPLY.uint64(seconds * (tick_rate ? tick_rate : 1e9));
        case NANOSECONDS: return tick_rate || setting("CAMERA_USB3") ? NOT_AVAILABLE : REPLY.uint64(seconds * 1e9);
        case INCOMPLETE: return REPLY.flag(every && buffer->count % every == every - 1);
        case TL_TYPE: return REPLY.text(transport());
        case WIDTH: return REPLY.count(registers.width);
        case HEIGHT: return REPLY.count(registers.height);
        case PADDING: return REPLY.count(setting("CAMERA_PADDING"));
        case FRAME_ID: return REPLY.uint64(id > 65535 ? id - 65535 : id);
        case HAS_IMAGE: case HAS_CHUNKS: return REPLY.flag(command == HAS_IMAGE || setting("CAMERA_CHUNKS"));
        case IMAGE_OFFSET: case PAYLOAD_TYPE: return REPLY.count(command == PAYLOAD_TYPE);
        case FORMAT: return REPLY.uint64(registers.format);
        case FORMAT_SPACE: return REPLY.uint64(4);  // 32-bit PFNC
    }
    return NOT_AVAILABLE;
}

// A consumer refuses a producer that lacks any of these.
#define RETURNS(result, name) int name() { return result; }
RETURNS(SUCCESS, TLClose) RETURNS(SUCCESS, IFClose) RETURNS(SUCCESS, DSClose)
RETURNS(SUCCESS, GCUnregisterEvent) RETURNS(SUCCESS, EventKill) RETURNS(SUCCESS, EventFlush)
RETURNS(SUCCESS, DSStartAcquisition) RETURNS(SUCCESS, DSStopAcquisition)
RETURNS(NOT_IMPLEMENTED, GCReadPortStacked) RETURNS(NOT_IMPLEMENTED, GCWritePortStacked)
RETURNS(NOT_IMPLEMENTED, EventGetDataInfo) RETURNS(NOT_IMPLEMENTED, DSAllocAndAnnounceBuffer)
RETURNS(NOT_IMPLEMENTED, DSAnnounceCompositeBuffer) RETURNS(NOT_IMPLEMENTED, DSGetBufferChunkData)
RETURNS(NOT_IMPLEMENTED, DSGetNumBufferParts) RETURNS(NOT_IMPLEMENTED, DSGetBufferPartInfo)
RETURNS(NOT_IMPLEMENTED, DSGetNumBufferSegments) RETURNS(NOT_IMPLEMENTED, DSGetBufferSegmentInfo)
RETURNS(NOT_IMPLEMENTED, DSGetNumFlows) RETURNS(NOT_IMPLEMENTED, DSGetFlowInfo)

}  // extern "C"
