"""Which samples of a gateway's tags belong to one part.

Kepware, Sparkplug and Telegraf's OPC UA input send a part's serial number and sizes as samples of
separate tags. They cut the stream into messages anywhere, and may leave out a value that has not
changed. So samples are paired by their time stamps or by a trigger, and never by their place in a
message.
"""
