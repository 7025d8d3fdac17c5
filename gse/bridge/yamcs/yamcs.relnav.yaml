mdb:
  - type: xtce
    args: {file: mdb/relnav.xml}

# Yamcs connects to the bridge. Its UDP links would listen on every address.
dataLinks:
  - name: bridge
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: 127.0.0.1
    port: $bridge_port
    tmStream: tm_realtime
    tcStream: tc_realtime
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs: {maxPacketLength: $max_packet_bytes}
    # Packets are filed under the time of their arrival, since a simulated flight has any date and speed.
    packetPreprocessorClassName: org.yamcs.tctm.GenericPacketPreprocessor
    packetPreprocessorArgs: {timestampOffset: -1, seqCountOffset: 0, useLocalGenerationTime: true}
    # With no options this only sets the length and the sequence count, by which a verifier knows its answer.
    commandPostprocessorClassName: org.yamcs.tctm.pus.PusCommandPostprocessor
    commandPostprocessorArgs: {}

streamConfig:
  tm: [{name: tm_realtime, processor: realtime}]
  tc: [{name: tc_realtime, processor: realtime}]
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [sys_param, proc_param]
  parameterAlarm: [alarms_realtime]

services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.ParameterRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.parameter.SystemParametersService
  - class: org.yamcs.ProcessorCreatorService
    args: {name: realtime, type: realtime}
  - class: org.yamcs.parameterarchive.ParameterArchive
    args:
      realtimeFiller: {enabled: true}
  - class: org.yamcs.plists.ParameterListService
